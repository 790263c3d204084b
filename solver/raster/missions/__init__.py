"""What is known of each satellite or airborne mission: its file names, bands, scale and cloud flags."""
