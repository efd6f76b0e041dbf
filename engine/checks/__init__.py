"""The checks that a proposed plan must pass, and the feedback that they give."""
