package store

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// rereadFiles returns a pool's BeforeConnect. The driver reads the
// certificates, the key and the password file of a URL only as it parses it,
// but operators renew them under a running node.
func rereadFiles(url string) func(context.Context, *pgx.ConnConfig) error {
	return func(_ context.Context, config *pgx.ConnConfig) error {
		fresh, err := pgxpool.ParseConfig(url)
		if err != nil {
			// In the middle of a renewal, the files as they were at the start
			// may still serve.
			return nil //nolint:nilerr // see above
		}
		config.Password = fresh.ConnConfig.Password
		config.TLSConfig = fresh.ConnConfig.TLSConfig
		config.Fallbacks = fresh.ConnConfig.Fallbacks
		return nil
	}
}

// connConfig is what the pool would connect with now, for a connection that
// takes no place in it.
func (s *server) connConfig(ctx context.Context) *pgx.ConnConfig {
	config := s.pool.Config()
	_ = config.BeforeConnect(ctx, config.ConnConfig) // rereadFiles never fails
	return config.ConnConfig
}
