package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// manual returns the README, the docs and every file that they link to. A dead link is an error.
func manual(source fs.FS) (tree, error) {
	m := gatherer{source: source, files: tree{}}
	if err := errors.Join(m.add("README.md"), m.add("docs")); err != nil {
		return nil, err
	}
	var dead []error
	for k := 0; k < len(m.pages); k++ { // following a link may add pages
		page := m.pages[k]
		for _, link := range links(string(m.files[page].data)) {
			if err := m.follow(page, link); err != nil {
				dead = append(dead, fmt.Errorf("%s has the dead link %s: %w", page, link, err))
			}
		}
	}
	return m.files, errors.Join(dead...)
}

type gatherer struct {
	source fs.FS
	files  tree
	pages  []string // the files of Markdown
}

// add takes a file, or those in and below a folder.
func (m *gatherer) add(root string) error {
	return fs.WalkDir(m.source, root, func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		leftover := name != root && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "__pycache__" || path.Ext(name) == ".sol")
		if leftover && entry.IsDir() {
			return fs.SkipDir
		}
		if _, taken := m.files[name]; taken || leftover || entry.IsDir() {
			return nil
		}
		data, err := fs.ReadFile(m.source, name)
		if m.files[name] = (file{data: data}); path.Ext(name) == ".md" {
			m.pages = append(m.pages, name)
		}
		return err
	})
}

// follow takes the target of a link, unless that is on the web.
func (m *gatherer) follow(page, link string) error {
	address, err := url.Parse(link)
	if err != nil || address.Scheme != "" {
		return err
	}
	target := page
	if address.Path != "" {
		target = path.Join(path.Dir(page), address.Path)
	}
	if target == "." || path.IsAbs(address.Path) {
		return errors.New("an archive cannot hold its target")
	}
	if err := m.add(target); err != nil {
		return err
	}
	if path.Ext(target) == ".md" && address.Fragment != "" && !slices.Contains(anchors(string(m.files[target].data)), address.Fragment) {
		return errors.New("there is no such heading")
	}
	return nil
}

var (
	codeBlock = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	codeSpan  = regexp.MustCompile("`[^`\n]*`")
	// linkForms are Markdown's inline links, its definitions of references, and HTML's.
	linkForms = regexp.MustCompile(`(?m)\]\(<?([^)\s>]+)|^\[[^\]]+\]: +(\S+)|\b(?:src|href)="([^"]+)"`)
	heading   = regexp.MustCompile(`(?m)^#+ +(.*?) *$`)
)

func links(page string) (all []string) {
	for _, match := range linkForms.FindAllStringSubmatch(codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(page, ""), "code"), -1) {
		all = append(all, strings.Join(match[1:], ""))
	}
	return all
}

// anchors names a page's headings as GitHub does.
func anchors(page string) (all []string) {
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		name := strings.Map(func(r rune) rune {
			switch {
			case r == ' ':
				return '-'
			case r == '-' || r == '_' || unicode.IsLetter(r) || unicode.IsNumber(r):
				return unicode.ToLower(r)
			}
			return -1
		}, match[1])
		if seen[name]++; seen[name] > 1 {
			name += "-" + strconv.Itoa(seen[name]-1)
		}
		all = append(all, name)
	}
	return all
}
