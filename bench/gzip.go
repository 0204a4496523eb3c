// Compresses standard input with Go's compress/gzip, as container tools do for their layers.
package main

import (
	"compress/gzip"
	"flag"
	"io"
	"log"
	"os"
)

func main() {
	level := flag.Int("level", gzip.DefaultCompression, "the compression level")
	flag.Parse()
	writer, err := gzip.NewWriterLevel(os.Stdout, *level)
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
