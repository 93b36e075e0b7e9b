package main

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
)

const noticeOpening = `The programs sqppen and sqppen-bench include the software below, each part under
its own terms, which follow as its authors give them. They are not the terms of sqppen itself.
`

// notice returns the licences of Go and of each module that the commands import on the platform.
func (p platform) notice(root string) (string, error) {
	const format = `{{if and (not .Standard) (not .Module.Main)}}{{.Module.Path}} {{.Module.Version}}{{"\t"}}{{.Module.Dir}}{{end}}`
	list, err := p.goTool(root, "list", append([]string{"-deps", "-f", format}, commands()...)...)
	if err != nil {
		return "", err
	}
	goRoot, err := p.goTool(root, "env", "GOROOT")
	if err != nil {
		return "", err
	}
	lines := strings.FieldsFunc("Go\t"+goRoot+list, func(r rune) bool { return r == '\n' })
	slices.Sort(lines)
	var b strings.Builder
	b.WriteString(noticeOpening)
	for _, line := range slices.Compact(lines) {
		name, dir, _ := strings.Cut(line, "\t")
		if err := addLicences(&b, name, os.DirFS(dir)); err != nil {
			return "", fmt.Errorf("the licence of %s in %s: %w", name, dir, err)
		}
	}
	return b.String(), nil
}

// licenceName matches the files and folders at the top of a module that hold its terms, or those of its parts.
var licenceName = regexp.MustCompile(`(?i)^(third_party_)?(licen[cs]es?|copying|notice|patents)($|[-.])`)

func addLicences(b *strings.Builder, module string, source fs.FS) error {
	before := b.Len()
	err := fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		top, _, _ := strings.Cut(name, "/")
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir() && !licenceName.MatchString(top):
			return fs.SkipDir
		case entry.IsDir() || !licenceName.MatchString(top) || path.Ext(name) == ".go":
			return nil
		}
		text, err := fs.ReadFile(source, name)
		rule := strings.Repeat("=", 80)
		fmt.Fprintf(b, "\n%s\n%s: %s\n%[1]s\n\n%[4]s\n", rule, module, name, strings.Trim(string(text), "\r\n"))
		return err
	})
	if err == nil && b.Len() == before {
		return fs.ErrNotExist
	}
	return err
}
