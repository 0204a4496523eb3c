/** What `httpStorage` and `s3Storage` both take. */
export interface ServerOptions {
  /** How long a download may bring nothing before it counts as broken. An upload gets as long for each MiB. Default 60,000. */
  stallMs?: number;
  /** How often a request is sent again after a failure that may pass, such as a 503 or a broken connection. Default 4. */
  retries?: number;
  /** The longest wait before the first retry. It doubles for each further one, and `Retry-After` overrides it. Default 1,000. */
  retryDelayMs?: number;
  /**
   * Promises that runs of `publish` never overlap, so that writes need no conditions. For a store that lacks conditional
   * writes. Default false.
   */
  singleWriter?: boolean;
}
