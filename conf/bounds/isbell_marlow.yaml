defaults:
  - registered/isbell_marlow@_here_
