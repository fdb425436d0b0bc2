// What report.cpp puts into the page. docs/report.md describes the files that it comes from.

type Value = string | number | boolean | number[];
type Metrics = Record<string, number>;

interface ReportData {
  run?: Statistics;
  profile?: Profile;
  console?: string;
  sweep?: Sweep;
  replay?: Replay;
  metrics?: Record<string, { unit: string; help: string }>;
  parameters?: Record<string, { unit: string; help: string; default: string }>;
}

interface Statistics {
  scenario?: string;
  outcome?: { status: number; reason: string };
  config: Record<string, Value>;
  metrics: Metrics;
  host?: { command?: string };
  intervals?: Record<string, (number | null)[]>;
  interval_stride?: number;
}

interface Profile {
  end_ns: number;
  disk_wait_ns: number;
  fault: Specimen | null;
  latencies: Record<string, [number, number, number][]>;
  pages: Record<string, string | number>[];
  functions: Record<string, string | number>[];
  maps: Record<string, PageMap>;
  timeline: { exact_until_ns: number; bin_ns: number; tracks: Track[] };
}

interface Specimen {
  process: string;
  function: string;
  address: string;
  trap_ns: number;
  retry_ns: number;
  alone: boolean;
  steps: { name: string; part: string; from_ns: number; to_ns: number }[];
}

interface PageMap {
  row_bytes: number;
  column_ns: number;
  rows: { process: string; address: string; counts: number[] }[];
}

interface Track {
  activity: string;
  process?: string;
  slices: number[];
  busy_ns: number[];
}

interface Sweep {
  command?: string;
  varied: string[];
  points: SweepPoint[];
}

interface SweepPoint {
  status: string;
  reason?: string;
  values: Record<string, Value>;
  metrics?: Metrics;
}

interface Replay {
  trace?: string;
  command?: string;
  references?: number;
  pages?: number;
  results: ReplayResult[];
  stack_distances?: [number, number][];
  first_touches?: number;
  working_set?: { window: number; sizes: [number, number][] };
  anomalies?: { policy: string; frames: number; more_frames: number }[];
}

interface ReplayResult {
  policy: string;
  frames: number;
  references: number;
  faults: number;
  writebacks: number;
  [more: string]: string | number;
}
