// Work in a worker of its own, so that it can be ended at any moment and gives its memory back.

import type { Calls } from "./worker";

export interface Problem {
  message: string;
  /** The scenario's line, from 1. */
  line?: number;
}

export type Reply = { value: unknown } | { problem: Problem } | { done: number };

export class Refusal extends Error {
  readonly line?: number;

  constructor(problem: Problem) {
    super(problem.message);
    this.line = problem.line;
  }

  static of(error: unknown): Refusal {
    return error instanceof Refusal ? error : new Refusal({ message: `error: ${String(error)}` });
  }
}

interface Waiting {
  resolve(value: unknown): void;
  reject(refusal: Refusal): void;
}

export class Job {
  onProgress?: (done: number) => void;
  private readonly waiting: Waiting[] = [];
  private failure?: Refusal;

  constructor(private readonly worker: Worker) {
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if ("done" in data) this.onProgress?.(data.done);
      else if ("problem" in data) this.waiting.shift()?.reject(new Refusal(data.problem));
      else this.waiting.shift()?.resolve(data.value);
    };
    worker.onerror = ({ message }) => {
      const failure = new Refusal({ message: `error: the engine cannot start: ${message}` });
      this.failure = failure;
      this.waiting.splice(0).forEach((call) => call.reject(failure));
    };
  }

  call<K extends keyof Calls>(
    name: K,
    ...values: Parameters<Calls[K]>
  ): Promise<ReturnType<Calls[K]>> {
    if (this.failure) return Promise.reject(this.failure);
    this.worker.postMessage([name, values]);
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }

  /** Its calls never settle after this, so whatever awaits one goes no further. */
  end(): void {
    this.worker.onmessage = this.worker.onerror = null;
    this.worker.terminate();
  }
}

/** Starts jobs, each from a worker that was made ready before it was needed. */
export class Engine {
  private spare: Job;

  private constructor(
    private readonly module: WebAssembly.Module,
    private readonly script: string,
  ) {
    this.spare = this.prepare();
  }

  /** Nothing is asked of the server after this. */
  static async load(): Promise<Engine> {
    const get = async (file: string): Promise<ArrayBuffer> => {
      const response = await fetch(file);
      if (!response.ok) throw new Error(`${file}: status ${response.status}`);
      return response.arrayBuffer();
    };
    const [wasm, script] = await Promise.all([get("engine.wasm"), get("worker.js")]);
    const url = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
    return new Engine(await WebAssembly.compile(wasm), url);
  }

  start(): Job {
    const job = this.spare;
    this.spare = this.prepare();
    return job;
  }

  private prepare(): Job {
    const worker = new Worker(this.script);
    worker.postMessage(this.module);
    return new Job(worker);
  }
}
