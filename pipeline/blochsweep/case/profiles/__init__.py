"""Every way of giving a surface ends in a `Profile`: corners, and a smooth shape between each two."""
