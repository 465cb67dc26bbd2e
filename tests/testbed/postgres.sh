# shellcheck shell=bash
# PostgreSQL servers.
