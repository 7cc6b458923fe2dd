package credentials

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spyglass/spyglass/internal/base/usage"
)

func generated(t *testing.T, life time.Duration) string {
	dir := filepath.Join(t.TempDir(), "keys")
	if err := Generate(dir, time.Now().Add(life)); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestSecretsArePrivateAndNeverOverwritten(t *testing.T) {
	dir := generated(t, time.Hour)
	if err := Generate(dir, time.Now()); !errors.Is(err, usage.Err) {
		t.Errorf("a second set in one directory: %v", err)
	}
	if _, err := Load(dir); err != nil {
		t.Error(err)
	}
	for _, file := range []string{keyFile, gossipFile} {
		if info, err := os.Stat(filepath.Join(dir, file)); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v", file, info, err)
		}
	}
}

func TestLoadNamesTheFileAtFault(t *testing.T) {
	foreign, _ := os.ReadFile(filepath.Join(generated(t, time.Hour), authorityFile))
	for _, c := range []struct{ file, content, want string }{
		{authorityFile, "junk", "ca.crt: it holds no PEM"},
		{authorityFile, string(foreign), "unknown authority"},
		{keyFile, "", "tls.key"},
		{gossipFile, "c2hvcnQ=", "gossip.key: it is not 32 bytes"},
	} {
		dir := generated(t, time.Hour)
		if err := os.WriteFile(filepath.Join(dir, c.file), []byte(c.content), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(dir); !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	if _, err := Load(generated(t, -time.Hour)); err == nil || !strings.Contains(err.Error(), "expired") {
		t.Errorf("an expired set: %v", err)
	}
}

func TestStrictVerifiersAcceptTheCertificate(t *testing.T) {
	dir := generated(t, time.Hour)
	parse := func(name string) *x509.Certificate {
		text, _ := os.ReadFile(filepath.Join(dir, name))
		block, _ := pem.Decode(text)
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			t.Fatal(err)
		}
		return certificate
	}
	if got, want := parse(certificateFile).AuthorityKeyId, parse(authorityFile).SubjectKeyId; got == nil || !bytes.Equal(got, want) {
		t.Errorf("the Authority Key Identifier is %x, want %x", got, want)
	}
	if _, err := exec.LookPath("openssl"); err != nil {
		t.Skip(err)
	}
	for _, purpose := range []string{"sslserver", "sslclient"} {
		verify := exec.Command("openssl", "verify", "-x509_strict", "-purpose", purpose, "-CAfile", authorityFile, certificateFile)
		verify.Dir = dir
		if out, err := verify.CombinedOutput(); err != nil {
			t.Errorf("%s: %v: %s", purpose, err, out)
		}
	}
}
