-- Run in dstcast's database by an administrator, naming the role that the daemon logs in as:
--   psql DATABASE -v owner=dstcast -f read-only-role.sql
-- Then, for each operator:
--   CREATE ROLE name LOGIN PASSWORD '...' IN ROLE dstcast_reader;
\set ON_ERROR_STOP on

SELECT 'CREATE ROLE dstcast_reader NOLOGIN'
WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'dstcast_reader') \gexec

GRANT USAGE ON SCHEMA public TO dstcast_reader;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO dstcast_reader;
-- Covers the tables that later migrations add.
ALTER DEFAULT PRIVILEGES FOR ROLE :"owner" IN SCHEMA public GRANT SELECT ON TABLES TO dstcast_reader;
