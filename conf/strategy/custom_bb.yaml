defaults:
  - registered/custom_bb@_here_
