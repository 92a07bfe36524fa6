// `serve.ts PORT` serves dist/ to this machine alone.

import { context } from "esbuild";

const server = await context({ write: false });
try {
  const { port } = await server.serve({ servedir: "dist", host: "127.0.0.1", port: Number(process.argv[2]) });
  console.log(`vlamp is at http://localhost:${port}/ until you press Ctrl-C`);
} catch (error) {
  console.error(`web/run: cannot serve the page (${String(error)}); give another port, as in web/run 8123`);
  process.exit(1);
}
