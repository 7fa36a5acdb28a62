// Refreshes in place: a reload that failed would leave the browser's error page up for good.
async function refresh() {
  let present = null;
  try {
    const address = location.origin + location.pathname;
    const response = await fetch(address, { signal: AbortSignal.timeout(15000) });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    present = page.getElementById("present");
  } catch {
    // Said below.
  }
  if (present) document.getElementById("present").replaceWith(present);
  document.getElementById("offline").hidden = Boolean(present);
}
setInterval(refresh, 30000);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
