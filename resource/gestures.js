// Dragging, pinching and the wheel move a MapCanvas.

const TAP_SLACK_PX = 8;

// `onMove` hears that the user has taken over the view, and `onTap` gets a place on the map.
export function panAndZoom(map, { onMove, onTap = () => {} }) {
  const { canvas } = map;
  const pointers = new Map();
  let dragged = 0;
  const spread = () => {
    const [first, second] = pointers.values();
    return Math.hypot(first.offsetX - second.offsetX, first.offsetY - second.offsetY) || 1;
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
    dragged = pointers.size > 1 ? Infinity : 0;
  };
  canvas.onpointermove = (event) => {
    const before = pointers.get(event.pointerId);
    if (!before) return;
    const spreadBefore = pointers.size === 2 && spread();
    pointers.set(event.pointerId, event);
    if (spreadBefore) map.zoom(spread() / spreadBefore);
    const [right, down] = [event.clientX - before.clientX, event.clientY - before.clientY];
    dragged += Math.hypot(right, down);
    if (dragged > TAP_SLACK_PX) {
      onMove();
      map.view.x -= right / map.view.scale / pointers.size;
      map.view.y += down / map.view.scale / pointers.size;
    }
  };
  canvas.onpointerup = (event) => {
    const tapped = pointers.delete(event.pointerId) && dragged <= TAP_SLACK_PX;
    if (tapped) onTap(...map.toMap(event.offsetX, event.offsetY));
  };
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onwheel = (event) => {
    event.preventDefault();
    map.zoom(Math.exp(-event.deltaY / 500));
  };
}
