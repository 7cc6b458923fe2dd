// Package credentials makes and reads the files by which the members of a job
// authenticate each other: certificates for mutual TLS, and a key for gossip.
package credentials

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/spyglass/spyglass/internal/base/usage"
)

// The files of a set. The first three are named as in a Kubernetes TLS Secret.
const (
	authorityFile   = "ca.crt"
	certificateFile = "tls.crt"
	keyFile         = "tls.key"
	gossipFile      = "gossip.key"
)

const gossipKeyBytes = 32 // AES-256

// Set is one member's credentials.
type Set struct {
	// GossipKey encrypts and authenticates gossip.
	GossipKey []byte

	authority   *x509.CertPool
	certificate tls.Certificate
}

// Load reads the set in dir. It refuses one that its own peers would refuse.
func Load(dir string) (*Set, error) {
	bad := func(file string, cause error) error {
		return usage.Errorf("Node.Credentials: %s: %w; write a set with: spyglass keygen --out DIR", filepath.Join(dir, file), cause)
	}
	content := map[string][]byte{}
	for _, file := range []string{authorityFile, certificateFile, keyFile, gossipFile} {
		var err error
		content[file], err = os.ReadFile(filepath.Join(dir, file))
		if err != nil {
			return nil, bad(file, errors.Unwrap(err))
		}
	}
	s := &Set{authority: x509.NewCertPool()}
	if !s.authority.AppendCertsFromPEM(content[authorityFile]) {
		return nil, bad(authorityFile, errors.New("it holds no PEM certificate"))
	}
	var err error
	s.certificate, err = tls.X509KeyPair(content[certificateFile], content[keyFile])
	if err != nil {
		return nil, bad(certificateFile+" and "+keyFile, err)
	}
	var chain []*x509.Certificate
	for _, der := range s.certificate.Certificate {
		certificate, err := x509.ParseCertificate(der)
		if err != nil {
			return nil, bad(certificateFile, err)
		}
		chain = append(chain, certificate)
	}
	if err := s.verify(chain, x509.ExtKeyUsageAny); err != nil {
		return nil, bad(certificateFile, err)
	}
	s.GossipKey, err = base64.StdEncoding.DecodeString(strings.TrimSpace(string(content[gossipFile])))
	if err != nil || len(s.GossipKey) != gossipKeyBytes {
		return nil, bad(gossipFile, errors.New("it is not 32 bytes in base64"))
	}
	return s, nil
}

func (s *Set) verify(chain []*x509.Certificate, use x509.ExtKeyUsage) error {
	options := x509.VerifyOptions{Roots: s.authority, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{use}}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	if _, err := chain[0].Verify(options); err != nil {
		return &tls.CertificateVerificationError{UnverifiedCertificates: chain, Err: err}
	}
	return nil
}

// Server returns the TLS settings of a listener, which admits only holders of a
// certificate from the job's authority.
func (s *Set) Server() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{s.certificate},
		ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: s.authority, SessionTicketsDisabled: true,
	}
}

// Client returns the TLS settings for dialling a member. The authority signs for
// only one job, so its signature proves membership, whatever name or address is dialled.
func (s *Set) Client() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13, Certificates: []tls.Certificate{s.certificate},
		InsecureSkipVerify: true, // VerifyConnection does all but the check of the host's name
		VerifyConnection: func(state tls.ConnectionState) error {
			return s.verify(state.PeerCertificates, x509.ExtKeyUsageServerAuth)
		},
	}
}
