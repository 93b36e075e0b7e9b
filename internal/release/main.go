// Command release builds the archives of a release. Run it at the top of the module, as make release does.
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/sqppen/sqppen/internal/version"
)

func main() {
	out := flag.String("o", "dist", "write the archives to this `folder`")
	flag.Parse()
	if err := release(".", *out, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

// commands are the packages whose programs an archive holds.
func commands() []string { return []string{"./cmd/sqppen", "./cmd/sqppen-bench"} }

const prefix = "sqppen-" + version.Number + "-"

func release(root, out string, platforms []string) error {
	if len(platforms) == 0 {
		return errors.New("no platform is given; name some, such as linux-amd64")
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	for _, name := range platforms {
		p, err := parsePlatform(name)
		if err != nil {
			return err
		}
		files, err := p.contents(root)
		if err == nil {
			err = writeArchive(out, prefix+name, p.system == "windows", files)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return writeChecksums(out)
}

// platform is a target of Go. Loading imported functions links a Linux program to glibc, and a static one does without both.
type platform struct {
	system, processor string
	static            bool
}

func parsePlatform(name string) (platform, error) {
	rest, static := strings.CutSuffix(name, "-static")
	system, processor, ok := strings.Cut(rest, "-")
	if !ok {
		return platform{}, fmt.Errorf("the platform %q is not of the form linux-amd64 or linux-amd64-static", name)
	}
	return platform{system, processor, static}, nil
}

// goTool runs a verb of the go command for the platform, without cgo, and returns what it prints.
func (p platform) goTool(root, verb string, args ...string) (string, error) {
	if p.static {
		args = append([]string{"-tags", "nofunclib"}, args...)
	}
	cmd := exec.Command("go", append([]string{verb}, args...)...)
	cmd.Dir, cmd.Stderr = root, os.Stderr
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+p.system, "GOARCH="+p.processor)
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w", verb, err)
	}
	return string(out), nil
}

// contents returns the files of the platform's archive.
func (p platform) contents(root string) (tree, error) {
	files, err := manual(os.DirFS(root))
	if err != nil {
		return nil, err
	}
	text, err := p.notice(root)
	if err != nil {
		return nil, err
	}
	files["NOTICE"] = file{data: []byte(text)}
	return files, p.addPrograms(root, files)
}

func (p platform) addPrograms(root string, files tree) (err error) {
	dir, err := os.MkdirTemp("", "sqppen-release")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if _, err := p.goTool(root, "build", append([]string{"-trimpath", "-ldflags=-s -w", "-o", dir}, commands()...)...); err != nil {
		return err
	}
	programs, err := os.ReadDir(dir)
	for _, program := range programs {
		data, readErr := os.ReadFile(filepath.Join(dir, program.Name()))
		files[program.Name()], err = file{data: data, executable: true}, errors.Join(err, readErr)
	}
	return err
}

// writeChecksums lists this release's archives in dir, as sha256sum does.
func writeChecksums(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	var list strings.Builder
	for _, entry := range entries {
		if name := entry.Name(); strings.HasPrefix(name, prefix) && !entry.IsDir() {
			data, err := os.ReadFile(filepath.Join(dir, name))
			if err != nil {
				return err
			}
			fmt.Fprintf(&list, "%x  %s\n", sha256.Sum256(data), name)
		}
	}
	return os.WriteFile(filepath.Join(dir, "SHA256SUMS"), []byte(list.String()), 0o666)
}
