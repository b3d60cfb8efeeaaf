defaults:
  - registered/relaxation@_here_
