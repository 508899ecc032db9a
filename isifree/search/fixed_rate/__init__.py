"""The fixed-rate method: choose the lightest words of one length, then label them."""
