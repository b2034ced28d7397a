"""`lacuna ui`: a page on which to mend a picture, or to see what the codec makes of it.

The `page` sends `messages` to the `server`, whose `supervisor` hands them to a `worker` process.
Only that process touches pixels, so ending it stops any work, even a compiler's.
"""
