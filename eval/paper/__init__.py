"""The experiment of Liu, Sun and Wu (2007): their selection and restoration around plain JPEG."""
