package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/gerbang-snap/gerbang/models/platform/localpg"
)

// A server is a database as both this program and PostgreSQL's tools reach it.
type server struct {
	settings url.Values
	config   *pgx.ConnConfig
}

func serverAt(url string) (server, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		// The driver's error may quote the URL, and with it a password.
		return server{}, errors.New(
			"the database URL cannot be read: " +
				"write it as postgres://USER:PASSWORD@HOST:5432/DATABASE",
		)
	}
	to := config.ConnConfig
	settings := settingsOf(url)
	if to.ConnectTimeout == 0 {
		to.ConnectTimeout = 10 * time.Second
	}
	// Of several hosts, both would take the first that answers, and that may be
	// a standby far behind.
	several := slices.ContainsFunc(to.Fallbacks, func(other *pgconn.FallbackConfig) bool {
		return other.Host != to.Host || other.Port != to.Port
	})
	if several && to.ValidateConnect == nil {
		to.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
		settings.Set("target_session_attrs", "read-write")
	}
	return server{settings: settings, config: to}, nil
}

// A tool is one of PostgreSQL's programs, about to run.
type tool struct {
	*exec.Cmd
	name   string
	stderr bytes.Buffer
}

// ownVariable matches Gerbang's environment variables, which no tool inherits.
var ownVariable = regexp.MustCompile(`^(GERBANG_|DATABASE_URL=)`)

// tool prepares a program that connects to the server. The password goes in its
// environment, which other users cannot read.
func (s server) tool(ctx context.Context, name string, major int, args ...string) (*tool, error) {
	path, _, err := localpg.Tool(name, major)
	if err != nil {
		return nil, err
	}
	args = append(args, "--no-password", "--dbname="+s.conninfo())
	t := &tool{Cmd: exec.CommandContext(ctx, path, args...), name: name}
	t.Env = slices.DeleteFunc(os.Environ(), ownVariable.MatchString)
	t.Env = append(t.Env, "PGPASSWORD="+s.config.Password)
	t.Stderr = &t.stderr
	return t, nil
}

// explain adds what the tool said to how it ended.
func (t *tool) explain(err error) error {
	if err == nil {
		return nil
	}
	said := bytes.TrimSpace(t.stderr.Bytes())
	return fmt.Errorf("%s failed (%w): %s", t.name, err, said[max(0, len(said)-700):])
}

// libpqSettings is the settings of a URL that libpq knows too, and that are no
// secret. It refuses the driver's own.
var libpqSettings = []string{
	"channel_binding",
	"krbsrvname",
	"options",
	"require_auth",
	"service",
	"sslcert",
	"sslkey",
	"sslmode",
	"sslnegotiation",
	"sslrootcert",
	"sslsni",
	"target_session_attrs",
}

// conninfo says what the URL does, as libpq reads it, and with no password.
func (s server) conninfo() string {
	var hosts, ports []string
	first := []*pgconn.FallbackConfig{{Host: s.config.Host, Port: s.config.Port}}
	for _, place := range append(first, s.config.Fallbacks...) {
		port := strconv.Itoa(int(place.Port))
		last := len(hosts) - 1
		// The driver lists each host twice: with TLS and without.
		if last < 0 || hosts[last] != place.Host || ports[last] != port {
			hosts = append(hosts, place.Host)
			ports = append(ports, port)
		}
	}
	var pairs []string
	add := func(key, value string) {
		pairs = append(pairs, key+"='"+strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(value)+"'")
	}
	add("host", strings.Join(hosts, ","))
	add("port", strings.Join(ports, ","))
	add("user", s.config.User)
	add("dbname", s.config.Database)
	add("connect_timeout", fmt.Sprintf("%.0f", s.config.ConnectTimeout.Seconds()))
	for _, key := range libpqSettings {
		if s.settings.Has(key) {
			add(key, s.settings.Get(key))
		}
	}
	return strings.Join(pairs, " ")
}

var (
	settingPair     = regexp.MustCompile(`(\w+)\s*=\s*(?:'((?:\\.|[^'\\])*)'|((?:\\.|[^\s\\])*))`)
	backslashEscape = regexp.MustCompile(`\\(.)`)
)

// settingsOf reads both forms that the driver takes: a URL, and pairs of KEY=VALUE.
func settingsOf(text string) url.Values {
	if strings.HasPrefix(text, "postgres://") || strings.HasPrefix(text, "postgresql://") {
		_, query, _ := strings.Cut(text, "?")
		query = strings.ReplaceAll(query, "+", "%2B")
		settings, _ := url.ParseQuery(query) // the driver has accepted it
		return settings
	}
	settings := url.Values{}
	for _, pair := range settingPair.FindAllStringSubmatch(text, -1) {
		settings.Set(pair[1], backslashEscape.ReplaceAllString(pair[2]+pair[3], "$1"))
	}
	return settings
}
