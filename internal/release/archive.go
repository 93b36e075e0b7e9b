package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/sqppen/sqppen/internal/atomicfile"
)

// tree holds files by their paths, which have forward slashes.
type tree map[string]file

type file struct {
	data       []byte
	executable bool
}

func (f file) mode() fs.FileMode {
	if f.executable {
		return 0o755
	}
	return 0o644
}

// stamp is the time of every file, so that the same sources give the same archive. A zip file can hold none much earlier.
func stamp() time.Time { return time.Date(1980, 1, 2, 0, 0, 0, 0, time.UTC) }

// writeArchive writes name.tar.gz or name.zip in dir, with the files in the folder name.
func writeArchive(dir, name string, zipped bool, files tree) error {
	extension, write := ".tar.gz", writeTar
	if zipped {
		extension, write = ".zip", writeZip
	}
	return atomicfile.Fill(filepath.Join(dir, name+extension), func(out io.Writer) error { return write(out, name+"/", files) })
}

func writeTar(out io.Writer, folder string, files tree) error {
	compressed := gzip.NewWriter(out)
	archive := tar.NewWriter(compressed)
	for _, path := range slices.Sorted(maps.Keys(files)) {
		f := files[path]
		if err := archive.WriteHeader(&tar.Header{Name: folder + path, Size: int64(len(f.data)), Mode: int64(f.mode()), ModTime: stamp()}); err != nil {
			return err
		}
		if _, err := archive.Write(f.data); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func writeZip(out io.Writer, folder string, files tree) error {
	archive := zip.NewWriter(out)
	for _, path := range slices.Sorted(maps.Keys(files)) {
		header := &zip.FileHeader{Name: folder + path, Method: zip.Deflate, Modified: stamp()}
		header.SetMode(files[path].mode())
		entry, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := entry.Write(files[path].data); err != nil {
			return err
		}
	}
	return archive.Close()
}
