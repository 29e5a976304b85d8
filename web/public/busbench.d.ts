// Declarations for `window.busbench`.

export type Protocol = "modbus" | "objectnet" | "dcon";
export type Parity = "none" | "even" | "odd";

/** A number in engineering units, a flag, or a choice's name. `null` is a value that is not known. */
export type Value = number | boolean | string | null;

export interface Place {
  protocol: Protocol;
  address: number;
  baud: number;
  parity: Parity;
  stopBits: 1 | 2;
  /** DCON only. */
  checksum: boolean;
}

export interface Module extends Place {
  /** Opaque. It survives `relocate`, and ends with the connection. */
  id: string;
  /** `null` for a device that answered but is not known. */
  model: string | null;
  /** The model, or as much of it as can be told. */
  title: string;
  serial: number | null;
  /** It has stopped answering. */
  stale: boolean;
}

/** An omitted field means all. */
export interface ScanOptions {
  protocols?: Protocol[];
  bauds?: number[];
  parities?: Parity[];
  addresses?: [first: number, last: number];
  /** Adds the slow pass. False by default. */
  patient?: boolean;
}

export interface Point {
  expected: number;
  measured: number;
  /** Of the span. */
  errorPercent: number;
}

export interface CalibrationRecord {
  version: 1;
  kind: "calibration" | "loop-check";
  simulated: boolean;
  unixMs: number;
  model: string;
  serial: number | null;
  station: {
    protocol: Protocol;
    address: number;
    line: { baud: number; parity: Parity; stop_bits: 1 | 2 };
    checksum: boolean;
  };
  name: string;
  channel: number | null;
  key: string;
  range: { min: number; max: number; unit: string };
  technician: string;
  meter: string;
  tolerancePercent: number;
  asFound: Point[];
  asLeft: Point[];
  /** In a loop check, an input read the end of its own range. */
  atMeterLimit: boolean;
  /** The user's name for the channel. */
  channelName: string;
  /** `station.line` is then a placeholder. */
  overNetwork: boolean;
  /** What a person has said. Dates are `2026-12-20`, and any of these may be empty. */
  particulars: Record<"number" | "site" | "tag" | "serial" | "meterDue" | "ambient" | "nextDue", string>;
  /** When the run began. The records of one run share a certificate. */
  run: number | null;
  /** The key of every channel that the run was to cover. */
  planned: string[];
  /** False also if the record was cut short, with fewer points as left than as found. */
  passed: boolean;
}

export type Table = "holding" | "input" | "coil" | "discrete";

/** What every call rejects with. */
export interface BusbenchError extends Error {
  code:
    | "read-only"
    | "invalid"
    | "timeout"
    | "garbled"
    | "refused"
    | "mismatch"
    | "outcome-unknown"
    | "disconnected";
}

export interface Busbench {
  /**
   * `"serial"` takes the first granted port. `target` is a position on the companion's command line, 0 by default.
   * A connection starts read-only.
   */
  connect(options: { source: "serial" | "simulator" } | { source: "network"; target?: number }): Promise<null>;
  disconnect(): Promise<null>;
  scan(options?: ScanOptions): Promise<Module[]>;
  /** The scan then resolves to what it had found. */
  stopScan(): Promise<null>;
  modules(): Promise<Module[]>;
  add(place: Pick<Place, "protocol" | "address" | "baud"> & Partial<Place>): Promise<Module>;
  /** Loads the text of a description, and resolves to its model. */
  describe(text: string): Promise<string>;
  /** Has a device that was not recognised follow `model`, or none. It gets a new id. */
  assign(id: string, model: string | null): Promise<Module>;
  /** Only reads. Resolves to the first and the last register of each run that exists. */
  explore<Asked extends Table>(
    id: string,
    where: { tables: Asked[]; registers: [first: number, last: number] },
  ): Promise<Record<Asked, [first: number, last: number][]>>;
  /** Sends nothing from now on. With no rate it finds the line, or rejects and goes on listening. */
  listen(line: { baud?: number; parity?: Place["parity"] }): Promise<Pick<Place, "baud" | "parity">>;
  /** Ends that. */
  listen(line: null): Promise<null>;
  /** The newest value of every register that another master has read or written: 16 bits, or 0 or 1. */
  overheard(): Promise<{ address: number; table: Table; register: number; value: number }[]>;
  control(on: boolean): Promise<null>;
  /** From the wire, never from a cache. A value that the module lacks, or that cannot be trusted, is `null`. */
  read<Key extends string>(id: string, keys: Key[]): Promise<Record<Key, Value>>;
  /** Checks every value first, and resolves to them as read back. */
  write<Key extends string>(id: string, values: Record<Key, Value>): Promise<Record<Key, Value>>;
  run(id: string, action: "save" | "reload" | "reset_watchdog"): Promise<null>;
  run(id: string, action: "relocate", to: Partial<Place>): Promise<Module>;
  /** Negative steps go left. Resolves once the move has started. */
  run(id: string, action: "move", job: { steps: number; hz: number }): Promise<null>;
  /** Allowed while read-only. */
  run(id: string, action: "stop", how?: { immediate?: boolean }): Promise<null>;
  /** `meter` gives the reference meter's reading, in V or mA. */
  calibrate(id: string, channel: number, meter: () => number | Promise<number>): Promise<CalibrationRecord>;
  /** The text of a one-module site file. */
  backup(id: string): Promise<string>;
  /** `skipped` has every key that the file holds or names and that was not put back. */
  restore(id: string, text: string): Promise<{ written: string[]; skipped: string[] }>;
}

declare global {
  var busbench: Busbench;
}
