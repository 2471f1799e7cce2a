// The numbers along an axis, with as many digits as tell them apart.

const ruler = document.createElement("canvas").getContext("2d");
const raised = (power) => `${power}`.replace(/./g, (sign) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)]);

export function textWidth(text, size, weight = 400) {
  ruler.font = `${weight} ${size}px sans-serif`;
  return ruler.measureText(text).width;
}

/** Round `values` from `low` to `high`, their `format`, and the `width` of the widest in 11 px. */
export function ticksOf([low, high], count) {
  const values = d3.ticks(low, high, count);
  const largest = d3.max(values, Math.abs) || 1;
  const power = largest < 1e-3 || largest >= 1e6 ? Math.floor(Math.log10(largest) + 1e-9) : 0;
  const step = Math.abs(d3.tickStep(low, high, count)) || largest;
  const fixed = d3.format(`.${Math.max(0, power - Math.floor(Math.log10(step) + 1e-9))}f`);
  const format = (value) => {
    if (!value) return "0";
    return power ? `${fixed(value / 10 ** power)}×10${raised(power)}` : fixed(value);
  };
  return { values, format, width: d3.max(values, (value) => textWidth(format(value), 11)) ?? 0 };
}

/** As `ticksOf`, with as many as have room side by side in `length` pixels. */
export function ticksAcross(range, length) {
  const { width } = ticksOf(range, length / 60);
  return ticksOf(range, Math.max(2, length / Math.max(60, 1.8 * width)));
}

/** The range of the values. That of a constant, or of mere rounding noise, is widened. */
export function extentOf(values) {
  const [low = 0, high = 1] = d3.extent(values);
  const size = Math.max(-low, high);
  const margin = high - low > 1e-6 * size ? 0 : 0.05 * size || 1;
  return [low - margin, high + margin];
}
