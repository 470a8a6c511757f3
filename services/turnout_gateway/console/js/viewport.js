// The part of a picture that is looked at. The gateway draws; this only does the arithmetic.

const SHORTEST_S = 600;
const SMALLEST_SHARE = 0.02;

const numbers = (text) => text.split(" ").map(Number);

/** What a picture says of itself. A window is [start, end, top, bottom]. */
export function geometry({ dataset }) {
  const [left, top, width, height] = numbers(dataset.frame);
  const frame = { left, top, width, height };
  const { window, extent, zooms } = dataset;
  return { frame, window: numbers(window), extent: numbers(extent), zooms };
}

/** The window after its content is moved by so many pixels. */
export function panned({ frame, extent }, [start, end, top, bottom], right, down) {
  const later = (-right / frame.width) * (end - start);
  const deeper = (-down / frame.height) * (bottom - top);
  return within(extent, [start + later, end + later, top + deeper, bottom + deeper]);
}

/** The window magnified about a pixel, along those of `axes` on which the picture zooms. */
export function zoomed({ frame, extent, zooms }, window, factor, [x, y], axes = "xy") {
  const along = (axis, [low, high], [first, last], share, least) => {
    if (!zooms.includes(axis) || !axes.includes(axis)) return [low, high];
    const size = Math.min(Math.max((high - low) / factor, least), last - first);
    const fixed = low + share * (high - low);
    return [fixed - share * size, fixed + (1 - share) * size];
  };
  const leastDepth = (extent[3] - extent[2]) * SMALLEST_SHARE;
  return within(extent, [
    ...along(
      "x",
      window.slice(0, 2),
      extent.slice(0, 2),
      (x - frame.left) / frame.width,
      SHORTEST_S,
    ),
    ...along("y", window.slice(2), extent.slice(2), (y - frame.top) / frame.height, leastDepth),
  ]);
}

/** Moves the marks drawn for one window to where they would be in another. */
export function preview(svg, wanted) {
  const { frame, window } = geometry(svg);
  const fit = (axis, origin, length) => {
    const size = wanted[axis + 1] - wanted[axis];
    const scale = (window[axis + 1] - window[axis]) / size;
    return [scale, origin * (1 - scale) + ((window[axis] - wanted[axis]) / size) * length];
  };
  const [scaleY, shiftY] = fit(2, frame.top, frame.height);
  for (const layer of svg.querySelectorAll("[data-moves]")) {
    const [scaleX, shiftX] =
      layer.dataset.moves === "xy" ? fit(0, frame.left, frame.width) : [1, 0];
    layer.setAttribute("transform", `matrix(${scaleX} 0 0 ${scaleY} ${shiftX} ${shiftY})`);
  }
}

function within(extent, window) {
  return [0, 2].flatMap((axis) => {
    const size = window[axis + 1] - window[axis];
    const low = Math.max(extent[axis], Math.min(window[axis], extent[axis + 1] - size));
    return [low, low + size];
  });
}
