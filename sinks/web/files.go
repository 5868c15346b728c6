package web

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"hash/crc32"
	"net/http"
	"path"
	"strings"
)

//go:embed assets third_party/*/*.min.* third_party/*/*.mjs third_party/*/LICENSE
var files embed.FS

//go:embed assets/index.html
var indexHTML string

// contentPolicy allows one inline script: the import map, which lets the libraries' files stay unchanged.
var contentPolicy = "default-src 'none'; script-src 'self' " + importMapHash() + "; style-src 'self'; " +
	"img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'"

func importMapHash() string {
	_, rest, _ := strings.Cut(indexHTML, `<script type="importmap">`)
	importMap, _, _ := strings.Cut(rest, "</script>")
	// Git may check the file out with CRLF, which a browser reads as LF.
	hash := sha256.Sum256([]byte(strings.ReplaceAll(importMap, "\r\n", "\n")))
	return "'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'"
}

// contentTypes does not come from the system, since some Windows machines call scripts plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".mjs":  "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
	"":      "text/plain; charset=utf-8",
}

// serveFile serves the page's own files, which hold nothing of the plant.
func serveFile(w http.ResponseWriter, r *http.Request) {
	name := strings.TrimPrefix(r.URL.Path, "/")
	if name == "" {
		name = "assets/index.html"
	}
	content, err := files.ReadFile(name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x-%x"`, len(content), crc32.ChecksumIEEE(content)))
	if r.Header.Get("If-None-Match") == w.Header().Get("ETag") {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	w.Write(content) //nolint:errcheck // a reader that has gone needs no answer
}
