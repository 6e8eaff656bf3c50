// Numbers in words, as text.py and the tables write them.
const number = (value, digits = 0) =>
  value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const metres = (length) => `${number(length, length < 10 ? 1 : 0)} m`;
const sentences = (...parts) => parts.filter(Boolean).join(" ");

// The reverse of `texts` in maps/packing.py, for one item.
const textOf = ({ words, codes }, item) => words[codes[item]];
