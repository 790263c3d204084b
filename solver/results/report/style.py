"""The page's look, on screen and on paper."""

STYLE = """
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact }
body { max-width: 1040px; margin: 0 auto; padding: 36px 28px; background: #fff; color: #1d2430;
  font: 15px/1.5 system-ui, "Segoe UI", sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 28px; line-height: 1.25 }
h2 { margin: 38px 0 12px; padding-bottom: 5px; border-bottom: 1px solid #dde1e7; font-size: 19px;
  break-after: avoid }
p { margin: 8px 0 }
.lead { font-size: 18px }
.note, dt, th { color: #5b6572 }
.note { font-size: 13px }
.warning { padding: 8px 14px; border-left: 4px solid #e69f00; background: #fff7e6 }
.maps { display: grid; grid-template-columns: repeat(auto-fill, minmax(220px, 1fr)); gap: 22px }
.maps.large { grid-template-columns: repeat(auto-fit, minmax(280px, 1fr)); margin-top: 22px }
figure { margin: 0; break-inside: avoid }
img { display: block; width: 100%; max-height: 560px; object-fit: contain; image-rendering: pixelated;
  border: 1px solid #dde1e7; background: repeating-linear-gradient(45deg, #c9ced6 0 1px, #e8ebef 1px 6px) }
figcaption { margin-top: 6px; font-weight: 600 }
.legend, .ramp { display: flex; align-items: center; font-size: 13px; font-weight: 400 }
.legend { flex-wrap: wrap; gap: 2px 16px }
.ramp { gap: 8px; white-space: nowrap }
.ramp i { flex: 1; height: 9px; border: 1px solid #dde1e7 }
.swatch i { display: inline-block; width: 11px; height: 11px; margin-right: 6px; border-radius: 3px }
svg { display: block; width: 100% }
svg text { fill: #5b6572; font-size: 13px }
.grid { stroke: #e8ebef }
.curve { fill: none; stroke-width: 2; stroke-linecap: round; stroke-linejoin: round }
.spread { opacity: .2 }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 6px 0 6px 16px; border-bottom: 1px solid #e8ebef; text-align: right;
  overflow-wrap: break-word }
th { font-size: 13px; font-weight: 600 }
th:first-child, td:first-child { padding-left: 0; min-width: 190px; text-align: left;
  overflow-wrap: anywhere }
.title { display: flex; align-items: center }
.title img { flex: none; width: 93px; height: 93px; margin-right: 12px; border: 0 }
.title small { display: block; color: #5b6572 }
dl { display: grid; grid-template-columns: minmax(120px, 230px) 1fr; gap: 4px 18px; margin: 0 0 12px }
dd { margin: 0 }
pre { padding: 12px 14px; border-radius: 6px; background: #f3f5f8; font-size: 13px; white-space: pre-wrap;
  user-select: all }
"""
