defaults:
  - registered/refined@_here_
