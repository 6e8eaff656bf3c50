"""What both packages share: arrays, random streams, compiling, argument checks and drawing."""
