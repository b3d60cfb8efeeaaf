defaults:
  - registered/local_search@_here_
