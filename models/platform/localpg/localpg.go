// Package localpg runs a private PostgreSQL for one process, so that the demo,
// a small installation and the tests need no database to be set up first.
//
// The server has no TCP port. It listens on a Unix socket inside its data
// directory, which only the directory's owner may enter, and asks for a random
// password. Everything that it keeps is under [Options.Dir]:
//
//	postgres/                 the cluster and its socket
//	postgres.password         that of Gerbang's role; made anew if it is lost
//	postgres.backup-password  the same for the role that takes base backups
//	postgres.lock             locked by the owning process; holds the URL once ready
//	postgres.log              the server's log
//	replaced-DAY-N/           a cluster that a restore has set aside
//
// The server usually runs as the user who owns the master key, so no role that
// can connect may read files. Gerbang's role only owns its database. The backup
// role can copy the cluster, and nothing outside it.
package localpg

import (
	"errors"
	"io"
	"net/url"
	"strings"
)

const (
	role      = "gerbang"
	superuser = "gerbang_superuser"
	database  = "gerbang"
	port      = "5432" // only names the socket
)

// ErrInUse means that another live process, or another [Server] of this one,
// has the directory.
var ErrInUse = errors.New("the data directory is in use by another process")

// Options say where and how to run a server.
type Options struct {
	// Dir holds the cluster, in Dir/postgres. It is created if need be.
	Dir string
	// Notices gets a line when PostgreSQL has to be fetched, or revived. It may be nil.
	Notices io.Writer
	// Disposable turns fsync off, so a power cut can destroy the cluster.
	// It is for tests.
	Disposable bool
	// Superuser lets in [Server.SuperuserURL], for this run only. It is for
	// tests and the benchmark.
	Superuser bool
	// Revive starts PostgreSQL again if it ends before [Server.Stop].
	Revive bool
	// Settings are more of PostgreSQL's own, each as name=value.
	Settings []string
	// Archiving says what becomes of the transaction log.
	Archiving Archiving
}

// Archiving is what a server does with each finished file of its transaction log.
type Archiving int

const (
	// AsBefore holds the files for the next server that archives, if the last one did.
	// A short run must not leave a hole in the archive.
	AsBefore Archiving = iota
	// Archived holds each file until [Server.ArchiveWith] has stored it.
	Archived
	// NotArchived lets PostgreSQL recycle them.
	NotArchived
)

// An identity is the role that a cluster is entered as, and its database.
type identity struct{ role, database string }

// backupRole has REPLICATION, which would let Gerbang's own role read the
// cluster's files.
func (i identity) backupRole() string { return i.role + "_basebackup" }

// A Server is a running PostgreSQL. It is safe for concurrent use.
type Server struct {
	identity
	socketDir      string
	password       string
	backupPassword string
	archiver       *archiver
	stop           func() error
}

// URL returns the URL of Gerbang's role and database, in a form that
// both pgx and psql accept. It stays the same across restarts.
func (s *Server) URL() string {
	return s.DatabaseURL(s.database)
}

// DatabaseURL is like [Server.URL] for another database, which it does not create.
func (s *Server) DatabaseURL(name string) string {
	return s.urlFor(url.UserPassword(s.role, s.password), name)
}

// BackupURL is like [Server.URL] for pg_basebackup. Its role can read no table.
func (s *Server) BackupURL() string {
	return s.urlFor(url.UserPassword(s.backupRole(), s.backupPassword), s.database)
}

// SuperuserURL is like [Server.DatabaseURL] for a server that has [Options.Superuser].
func (s *Server) SuperuserURL(name string) string {
	return s.urlFor(url.User(superuser), name)
}

func (s *Server) urlFor(user *url.Userinfo, database string) string {
	// A client fills in whatever a URL leaves out from its PG* variables.
	query := url.Values{
		"host":                 {s.socketDir},
		"port":                 {port},
		"sslmode":              {"disable"},
		"channel_binding":      {"disable"},
		"options":              {""},
		"target_session_attrs": {"any"},
	}
	u := url.URL{
		Scheme: "postgres",
		User:   user,
		Path:   "/" + database,
		// libpq does not read a plus as a space.
		RawQuery: strings.ReplaceAll(query.Encode(), "+", "%20"),
	}
	return u.String()
}

// Stop disconnects the clients, waits for PostgreSQL to shut down and frees the
// directory. It reports an error if PostgreSQL had crashed or been killed.
// Later calls return what the first one did.
func (s *Server) Stop() error {
	return s.stop()
}
