defaults:
  - registered/lin4@_here_
