// A field for a number. One of type "number" would drop a decimal comma, and let the arrow keys change it.

export const NUMBER_FIELD = { type: "text", inputMode: "decimal", autocomplete: "off" };

export function numberIn({ value }) {
  const number = Number(value.replace(",", "."));
  if (!value.trim() || !Number.isFinite(number)) throw new Error(`"${value}" is not a number; write one such as 0.5`);
  return number;
}
