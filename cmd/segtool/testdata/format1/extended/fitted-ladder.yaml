# Fitted by segtool for h264. Each comment is the PSNR (dB) expected at the source's size.
rungs:
  - {height: 54, bitrate: 40k}  # 44.2
