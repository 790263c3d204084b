"""One reader a file format. Each turns a file into a `Source`, whatever mission the file is from."""
