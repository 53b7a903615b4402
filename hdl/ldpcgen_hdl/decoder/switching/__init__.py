"""The switching core, which takes each frame's code from its request. docs/sets.md explains it.

inlet --> words --> rotator --> lanes --> words --> outlet
             ^
turns --> walker --> tracker --> issuer
"""
