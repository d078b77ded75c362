// Clicking the outlet on the user's own lines. There is no base map, so it needs no network.

import { ask, byId } from "./common.js";
import { clearRemarks, setValue, showError, uploadsDone, valueOf } from "./form.js";

let map;

export async function pickOutlet() {
  await uploadsDone();
  clearRemarks();
  if (!valueOf("source")) return showError({ text: "Add your streams first, or type the longitude and latitude." }, "outlet");
  let lines;
  try {
    lines = await ask("lines", { source: valueOf("source"), layer: valueOf("layer"), crs: valueOf("crs") });
  } catch (error) {
    return showError(error, "outlet");
  }
  byId("picker").showModal();
  map?.remove();
  map = L.map("picker-map", { preferCanvas: true, attributionControl: false, zoomSnap: 0.25, maxZoom: 19 });
  const streams = L.polyline(lines, { color: "#14608f", weight: 1.5, interactive: false });
  map.fitBounds(streams.getBounds(), { padding: [20, 20] });
  streams.addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  map.on("click", ({ layerPoint }) => {
    const nearest = streams.closestLayerPoint(layerPoint);
    if (!nearest) return;
    const { lng, lat } = map.layerPointToLatLng(nearest);
    setValue("outlet", `${lng.toFixed(5)},${lat.toFixed(5)}`);
    byId("picker").close();
  });
}
