"""Problems with discrete variables: the search, the second opinion, and what may mislead both."""
