/** The environment for a short run of Java, which ends before its optimising compiler and parallel collector pay. */
export const QUICK_JAVA = { JAVA_TOOL_OPTIONS: "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC" };
