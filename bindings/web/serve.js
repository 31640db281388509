// Serves the built page on loopback, at the port that is given.

import console from "node:console";
import { argv } from "node:process";
import { context } from "esbuild";

const server = await context({});
const { port } = await server.serve({ host: "127.0.0.1", port: Number(argv[2]), servedir: "dist" });
console.log(`The page is at http://127.0.0.1:${port}/ until Ctrl-C.`);
