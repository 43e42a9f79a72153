"""The compiled parts of the pose filter. `buffer.feed` is the way in, and `cycle` joins the others."""
