// Requests to the server. Each has a timeout.

const TIMEOUT_MS = 8000;
const PICTURE_TIMEOUT_MS = 30000;

// The token leaves the address bar, so that it is not copied or bookmarked by accident.
const given = new URLSearchParams(location.search).get("token");
if (given) {
  sessionStorage.setItem("token", given);
  history.replaceState(null, "", location.pathname);
}

// A logger app cannot send a header, so its address carries the token.
export function uploadAddress(path) {
  const token = sessionStorage.getItem("token");
  return `${location.origin}/${path}${token ? `?${new URLSearchParams({ token })}` : ""}`;
}

// `content` is sent as JSON where the method has a body, unless a `file` is; else it is the query.
// An error has a `status` only if the server answered.
export async function request(method, path, content, file) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const isJson = !file && (method === "POST" || method === "PUT");
  const address = isJson || !content ? `api/${path}` : `api/${path}?${new URLSearchParams(content)}`;
  const signal = AbortSignal.timeout(path === "picture" ? PICTURE_TIMEOUT_MS : TIMEOUT_MS);
  let response;
  try {
    response = await fetch(address, { method, headers, signal, body: isJson ? JSON.stringify(content) : file });
    if (response.ok) return await (path === "picture" ? response.blob() : response.json());
  } catch {
    throw new Error("the server does not answer; check that it runs");
  }
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(error), { status: response.status });
}
