defaults:
  - registered/native@_here_
