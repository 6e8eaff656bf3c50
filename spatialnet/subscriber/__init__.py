"""The subscriber line model: hubs and customers on random roads."""
