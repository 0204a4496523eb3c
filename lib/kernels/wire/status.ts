/** What a kernel call returns. The kernels and their wrapper both compile this file. Negative values are failures. */
export enum Status {
  Done = 0,
  NeedsInput = 1,
  OutputFull = 2,
  BadBlockType = -1,
  BadStoredLength = -2,
  BadCodeLengths = -3,
  BadSymbol = -4,
  BadDistance = -5,
  BadPuff = -6,
  MissingCode = -7,
  TooLong = -8,
  BadCorrections = -9,
  BadControls = -10,
  WrongGuess = -11,
}
