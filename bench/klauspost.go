// Compresses standard input with klauspost/compress, or with pgzip as Podman does for its layers.
package main

import (
	"flag"
	"io"
	"log"
	"os"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/pgzip"
)

func newWriter(level int, isParallel bool) (io.WriteCloser, error) {
	if isParallel {
		return pgzip.NewWriterLevel(os.Stdout, level)
	}
	return gzip.NewWriterLevel(os.Stdout, level)
}

func main() {
	level := flag.Int("level", gzip.DefaultCompression, "the compression level")
	isParallel := flag.Bool("parallel", false, "use pgzip")
	flag.Parse()
	writer, err := newWriter(*level, *isParallel)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(writer, os.Stdin); err != nil {
		log.Fatal(err)
	}
	if err := writer.Close(); err != nil {
		log.Fatal(err)
	}
}
