// Turns the mouse, fingers and keys on the canvas into calls of the map's methods.
const DRAG_PIXELS = 4; // A press that moves less is a click.
const KEY_PIXELS = 60;
const FINE_KEY_PIXELS = 8;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

function listenToPointers(canvas, map) {
  const pixelOf = (event) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  };
  const fingers = new Map();
  let isDragging = false;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, pixelOf(event));
    isDragging = fingers.size > 1;
  });
  canvas.addEventListener("pointermove", (event) => {
    const before = fingers.get(event.pointerId);
    const now = pixelOf(event);
    if (!before) return map.pointAt(now);
    isDragging ||= distance(before, now) > DRAG_PIXELS;
    if (!isDragging) return;
    const other = [...fingers.values()].find((finger) => finger !== before);
    if (other) map.zoomBy((distance(now, other) || 1) / (distance(before, other) || 1), other);
    else map.pan(now[0] - before[0], now[1] - before[1]);
    fingers.set(event.pointerId, now);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (fingers.delete(event.pointerId) && !isDragging) map.selectAt(pixelOf(event));
  });
  canvas.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => map.stopPointing());
  canvas.addEventListener("dblclick", (event) => map.zoomBy(2, pixelOf(event)));

  // The wheel alone and one finger scroll the page. A pinch on a touchpad comes as the wheel with Ctrl.
  const onWheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return map.stopPointing();
    event.preventDefault();
    map.zoomBy(2 ** (-event.deltaY / (event.deltaMode ? 10 : 300)), pixelOf(event));
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
  canvas.addEventListener("touchmove", (event) => event.touches.length > 1 && event.preventDefault(), { passive: false });
}

// The keys work on what is under the cross in the middle.
function listenToKeys(canvas, map) {
  const actions = {
    "+": () => map.zoomBy(2),
    "=": () => map.zoomBy(2),
    "-": () => map.zoomBy(0.5),
    Home: () => map.showAll(),
    Enter: () => map.selectAt(map.view.middle, KEY_PIXELS),
    n: () => map.visitNext(1),
    p: () => map.visitNext(-1),
    Escape: () => map.clear(),
  };
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    const action = actions[event.key] ?? actions[event.key.toLowerCase()];
    if (!arrow && !action) return;
    event.preventDefault();
    if (action) return action();
    map.pan(...arrow.map((sign) => sign * (event.shiftKey ? FINE_KEY_PIXELS : KEY_PIXELS)));
    map.pointAt(map.view.middle);
  });
  canvas.addEventListener("blur", () => map.stopPointing());
}
