defaults:
  - registered/direct@_here_
